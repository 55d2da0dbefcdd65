"""The built-in formats. Each imports its library only once it has a file, since all may be asked to recognise one."""
