"""From rules and a query to a plan of source requests and local steps."""
