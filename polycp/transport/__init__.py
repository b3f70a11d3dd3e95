"""A proof under a change of variables. Each kind has one transport, which every reduction uses."""
