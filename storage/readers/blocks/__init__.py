"""Text formats whose headers describe blocks of rows: LabChart, OpenSignals and LabVIEW."""
