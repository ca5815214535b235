"""A real PostgreSQL, from the machine's own programs, that listens only in a temporary folder."""

import itertools
import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psycopg

# PostgreSQL refuses to run as root.
USER = "nobody" if os.geteuid() == 0 else None


def programs():
    """The folder of the server's programs, if any. Debian keeps them off the PATH, by version."""
    if found := shutil.which("initdb"):
        return Path(found).resolve().parent
    folders = [found.parent for found in Path("/usr/lib/postgresql").glob("*/bin/initdb")]
    return max(folders, key=lambda folder: float(folder.parent.name), default=None)


def new_folder():
    folder = tempfile.TemporaryDirectory(prefix="mao-pg-")
    if USER:
        shutil.chown(folder.name, USER)
    return folder


class Postgres:
    def __init__(self, synced=True):
        """Without `synced` it is much quicker, and still survives its own crash."""
        if (found := programs()) is None:
            raise FileNotFoundError("PostgreSQL is not installed: initdb was not found")
        self._programs, self._numbers, self._temporary = found, itertools.count(), new_folder()
        self._folder = Path(self._temporary.name)
        options = ["--auth=trust", "--username=postgres", "--encoding=utf8", "--locale=C"]
        self._run("initdb", "-D", self._folder, "--no-sync", *options)
        with (self._folder / "postgresql.conf").open("a") as settings:
            settings.write(f"fsync = {synced}\n")
        self.start()

    def new_store(self, options=""):
        """The URL of an empty database."""
        name = f"mao_{next(self._numbers)}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return self._url(name)

    def crash(self):
        """Stop at once without a checkpoint, so that the next start has to recover."""
        self._stop(self._folder)

    def start(self):
        self._start(self._folder)

    def dump(self, store):
        return self._run("pg_dump", "--format=custom", "--dbname", store)

    def restore(self, store, dump, *options):
        self._run("pg_restore", "--exit-on-error", *options, "--dbname", store, given=dump)

    @contextmanager
    def replica(self):
        """A standby that has all up to now, and gets nothing more: its folder and its promotion."""
        with new_folder() as name:
            folder = Path(name)
            source = self._url("postgres")
            self._run("pg_basebackup", "-D", folder, "--no-sync", "-c", "fast", "-d", source)
            (folder / "standby.signal").touch()
            (folder / ".s.PGSQL.5432.lock").unlink()
            self._start(folder)
            try:
                yield folder, lambda: self._run("pg_ctl", "-w", "-D", folder, "promote")
            finally:
                self._stop(folder)

    @contextmanager
    def pooled(self, store, program):
        """The store's URL through PgBouncer, which shares two connections by transaction."""
        given = psycopg.conninfo.conninfo_to_dict(store)
        with new_folder() as name:
            folder = Path(name)
            (folder / "users").write_text(f'"{given["user"]}" ""\n')
            (folder / "pgbouncer.ini").write_text(
                f"[databases]\n* = host={given['host']}\n[pgbouncer]\nunix_socket_dir = {folder}\n"
                f"auth_type = trust\nauth_file = {folder}/users\npool_mode = transaction\n"
                "default_pool_size = 2\nserver_round_robin = 1\n"
            )
            command = [program, "--quiet", folder / "pgbouncer.ini"]
            with subprocess.Popen(command, user=USER) as process:
                try:
                    while process.poll() is None and not (folder / ".s.PGSQL.6432").exists():
                        time.sleep(0.01)
                    yield f"postgresql://{given['user']}@:6432/{given['dbname']}?host={folder}"
                finally:
                    process.kill()

    def close(self):
        with self._temporary:
            if (self._folder / "postmaster.pid").exists():
                self._stop(self._folder)

    def _start(self, folder):
        options = f"-h '' -p 5432 -k {folder}"
        self._run("pg_ctl", "-w", "-D", folder, "-l", folder / "log", "-o", options, "start")

    def _stop(self, folder):
        self._run("pg_ctl", "-w", "-D", folder, "-m", "immediate", "stop")

    def _run(self, program, *arguments, given=b""):
        command = [self._programs / program, *arguments]
        done = subprocess.run(command, input=given, capture_output=True, user=USER, cwd="/")
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout

    def _url(self, database):
        return f"postgresql://postgres:@/{database}?host={self._folder}"
