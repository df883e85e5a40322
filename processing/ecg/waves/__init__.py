"""The onsets, peaks and ends of the P, QRS and T waves."""
