"""What a plugin builds on: components, ports, offers, parameters, time, events and forecasts."""
