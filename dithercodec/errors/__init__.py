"""How the user is told of a problem: exceptions, warnings and progress."""
