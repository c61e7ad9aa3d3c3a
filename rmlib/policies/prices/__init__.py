"""Policies that charge a bid price for each resource, and the sources of those prices."""
