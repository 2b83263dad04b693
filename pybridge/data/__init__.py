"""Users' files and what they describe: tables, profiles, networks and machines. Nothing here knows an FMU."""
