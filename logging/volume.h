/*
 * Where a database's files are: its directories, the devices under its logs, and the files' names.
 *
 *   manifest                                  in the first directory
 *   log-<log>-<incarnation>-<segment>[.<stripe>]   log or stripe i in directory i % count
 *   checkpoint-<number>-<part>                part i in directory i % count
 */
#pragma once

#include "logging/manifest.h"
#include "platform/io_throttled.h"

/* Leaves room for any file's name. */
#define MAX_DIR_PATH (MAX_PATH - 128)

struct volume {
    struct io *io; /* for all but the logs */
    uint32_t dir_count;
    const char *dirs[MAX_DIRS];
    struct io_file *locks[MAX_DIRS];

    uint32_t stripes;
    struct io *striped;
    uint32_t disk_count; /* of throttled devices; log or stripe i is on i % disk_count */
    struct io *disks[MAX_LOGS];
};

struct path {
    char text[MAX_PATH];
};

/* Adds a directory, whose name must outlive the volume, and locks it. */
enum status volume_add_dir(struct volume *volume, const char *dir, bool create, bool shared,
                           struct failure *failure);

/* After the directories. speed is NULL for no throttle. */
enum status volume_set_devices(struct volume *volume, uint32_t stripes, uint32_t disks,
                               const struct device_speed *speed, struct failure *failure);

void volume_unlock(struct volume *volume);
void volume_destroy(struct volume *volume);

struct io *volume_log_io(const struct volume *volume, uint32_t log);
const char *volume_dir(const struct volume *volume, uint32_t stream);
void volume_segment_path(const struct volume *volume, struct stream_id id, uint32_t segment,
                         struct path *path);
void volume_checkpoint_path(const struct volume *volume, struct stream_id id, struct path *path);

/* A segment is one real file, or one for each stripe. */
uint32_t volume_members(const struct volume *volume);

/* Names a real file of a segment, and returns how many of the segment's first bytes it holds. */
uint64_t volume_member(const struct volume *volume, struct stream_id id, uint32_t segment,
                       uint32_t member, uint64_t bytes, struct path *path);

/* Names the real file that holds a byte of a segment, or one that is missing. Returns its offset. */
uint64_t volume_locate(const struct volume *volume, struct stream_id id, uint32_t segment,
                       uint64_t offset, struct path *path);

/* Whether a directory holds logs or checkpoints, and whether it holds a manifest. */
enum status volume_survey(struct io *io, const char *dir, bool *has_data, bool *has_manifest,
                          struct failure *failure);

/* Removes the logs and checkpoints that the manifest does not need, and nothing else. */
enum status volume_sweep(const struct volume *volume, const struct manifest *manifest,
                         struct failure *failure);
