"""The offline phase: a profile from a survey, with no help from the primary."""
