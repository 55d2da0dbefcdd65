"""The version of the package."""

VERSION = "3.0.0"
