"""A co-simulation unit of the Functional Mock-up Interface, version 2 or 3."""
