"""Codes of pollutants, sectors and regions, and how they nest."""
