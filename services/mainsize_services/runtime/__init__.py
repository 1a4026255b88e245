"""What the services share: settings, serving, security, the bus, metrics and logs."""
