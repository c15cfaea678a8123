"""The ledger, charges, sharing rules, and the ports that meters, planners and agents share."""
