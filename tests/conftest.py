from tests.support.databases import database, new_database

__all__ = ["database", "new_database"]
