"""Behavioural converters. They see circuits only through an annotation."""
