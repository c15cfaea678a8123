"""Grants power to devices before they step, where a limit, an outage or an offer restricts it.

In each step, every device that can be held back says what it wants (`wishes`). Controllers that
read such a device's power are given that. The supply turns the wishes into a table (`demands`),
cuts it to what each node can have (`allocation`), and the devices step with their grants.
`graph` adds all this to a wired scenario, and `component` is the supply itself.
"""
