"""The ledger, charges, sharing rules, and the ports that meters, planners and agents share."""

from cosim.accounts import shared_ports

__all__ = ["shared_ports"]
