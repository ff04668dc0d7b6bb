"""Passing messages on to a pager, so that none that was acknowledged is lost."""
