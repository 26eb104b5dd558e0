#include "tests/support/scratch.h"

#include "tests/support/must.h"

#include <ftw.h>
#include <sys/stat.h>

int scratch_set_up(void **state)
{
    const char *parent = getenv("TMPDIR");
    char *path;
    MUST(asprintf(&path, "%s/taurus-test-XXXXXX", parent && *parent ? parent : "/tmp") > 0);
    *state = path;
    return mkdtemp(path) ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

int scratch_tear_down(void **state)
{
    int result = nftw(*state, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    free(*state);
    return result;
}

struct scratch_path scratch_path(void **state, const char *name)
{
    struct scratch_path path;
    MUST(snprintf(path.text, MAX_PATH, "%s/%s", (char *)*state, name) < MAX_PATH);
    return path;
}

void scratch_write(void **state, const char *name, const char *text)
{
    struct scratch_path path = scratch_path(state, name);
    for (char *slash = path.text + strlen(*state); (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        (void)mkdir(path.text, 0777);
        *slash = '/';
    }
    FILE *file = fopen(path.text, "w");
    MUST(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

struct io_dir *scratch_open_dir(void **state, const char *name)
{
    struct file_system *fs = real_file_system();
    struct scratch_path path = scratch_path(state, name);
    struct io_dir *dir;
    MUST(io_make_parents(fs, path.text) == 0 && io_make_dir(fs, path.text, NULL) == 0);
    MUST(fs->open_dir(fs, path.text, &dir) == 0);
    return dir;
}
