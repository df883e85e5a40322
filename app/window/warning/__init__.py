"""Controllers for the early warning: the lamp, its sound and outputs, and the Warnings panel."""
