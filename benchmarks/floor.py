"""The least that any program must do with a backlog: parse it and store it durably. Run as a script."""

import csv
import sqlite3
import sys
from pathlib import Path


def main(folder: Path, database: Path) -> None:
    connection = sqlite3.connect(database)
    connection.executescript(
        """
        PRAGMA journal_mode=WAL;
        PRAGMA synchronous=FULL;
        CREATE TABLE readings (id INTEGER PRIMARY KEY, time TEXT, sample TEXT, type TEXT, analyte TEXT,
                               response REAL, content REAL, nominal REAL, unit TEXT);
        CREATE INDEX by_analyte ON readings (analyte, time);
        CREATE INDEX by_sample ON readings (sample);
        """
    )
    for path in sorted(folder.iterdir()):
        with path.open(encoding="utf-8", newline="") as file, connection:
            rows = csv.reader(file)
            next(rows)
            connection.executemany("INSERT INTO readings VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", rows)
    connection.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
