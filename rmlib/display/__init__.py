"""The project's style, and its plots, tables and markup."""
