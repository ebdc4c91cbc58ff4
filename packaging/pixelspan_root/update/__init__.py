"""Updates. A verb checks the package, and a unit of its own installs it.

From before dpkg starts until the new version has proved itself, a marker stands in root's folder. If the unit fails, or
a boot finds the marker, a shell script that lies outside the package puts the old version and its state back.
"""
