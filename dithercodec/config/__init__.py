"""What the user asks for: settings and their defaults, from arguments, YAML files or presets."""
