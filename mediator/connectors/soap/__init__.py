"""SOAP services: each operation of a WSDL is a class, and each call an instance of it."""

from mediator.connectors.soap.connector import SoapConnector

__all__ = ["SoapConnector"]
