"""Balance a rotor with a microphone."""
