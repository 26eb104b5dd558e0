/* Keeping the paths and the owner files by which ownership.c knows a database's directories. */
#pragma once

#include "logging/format/manifest.h"

/* Removes that database's files from one of its later directories, and last the owner file. */
enum status owner_files_vacate(struct io_dir *dir, uint64_t database, struct failure *failure);

/* Notes in the manifest where its directories now are. It writes nothing. */
enum status owner_files_note_paths(const struct volume *volume, struct manifest *manifest,
                                   struct failure *failure);

/* Brings each later directory's owner file up to date. The manifest's paths must have been noted. */
enum status owner_files_update(struct volume *volume, const struct manifest *manifest,
                               struct failure *failure);

/* Gives the directory at that place an owner file which says that it is joining. */
enum status owner_files_write_joining(struct volume *volume, const struct manifest *manifest,
                                      uint32_t place, struct failure *failure);
