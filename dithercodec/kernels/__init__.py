"""The framework's compiled loops. `dispatch.h` chooses the instruction set for the plugins' loops too."""
