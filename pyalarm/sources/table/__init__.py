"""Recordings exported as tables of text: CSV and TSV."""
