"""Values to any precision, each with what it rests on."""
