"""SQL databases as sources."""

from mediator.connectors.sql.connector import SqlConnector

__all__ = ["SqlConnector"]
