"""What every layer uses: checks of arguments, warnings, parallel work, and the description of parameters."""
