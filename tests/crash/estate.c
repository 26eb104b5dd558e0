#include "tests/crash/estate.h"

#include "tests/support/must.h"

static void name_new_home(struct estate *estate, char home[HOME_SIZE])
{
    MUST(estate->homes < MAX_HOMES);
    (void)snprintf(home, HOME_SIZE, "/home-%c", 'a' + estate->homes++);
}

void estate_init(struct estate *estate, struct rig *rig)
{
    *estate = (struct estate){0};
    name_new_home(estate, rig->home);
}

static void leave_alone(struct estate *estate, struct rig *rig, const char home[HOME_SIZE])
{
    struct bystander *bystander = &estate->bystanders[estate->bystander_count++];
    (void)snprintf(bystander->files, sizeof bystander->files, "%s/*", home);
    MUST(disk_count_files(rig->disk, bystander->files) > 0);
    bystander->fingerprint = disk_fingerprint(rig->disk, bystander->files);
}

static void back_up_files(struct rig *rig, const char there[HOME_SIZE])
{
    char path[2 * HOME_SIZE];
    (void)snprintf(path, sizeof path, "%s" FIRST_DIR, there);
    disk_restart(rig->disk, CRASH_POWER); /* so that what is left behind changes no more */
    disk_make_parents(rig->disk, path);
    rig_prepare(rig, "existing");
    MUST(taurus_backup(rig->db, path) == TAURUS_OK);
    rig_stop(rig, CRASH_POWER_BARE);
    rig->dirs = 1;
}

void estate_change(struct estate *estate, struct rig *rig, enum estate_change change)
{
    char there[HOME_SIZE];
    name_new_home(estate, there);
    bool moves = change == ESTATE_MOVE || change == ESTATE_MOVE_AND_REFILL;
    if (change == ESTATE_GO_ON_IN_BACKUP)
        back_up_files(rig, there);
    else
        disk_relocate(rig->disk, rig->home, there, moves ? RELOCATE_MOVE : RELOCATE_COPY);
    if (change == ESTATE_MOVE_AND_REFILL)
        disk_relocate(rig->disk, there, rig->home, RELOCATE_COPY);
    if (change != ESTATE_MOVE)
        leave_alone(estate, rig, change == ESTATE_GO_ON_IN_ORIGINAL ? there : rig->home);
    if (change != ESTATE_GO_ON_IN_ORIGINAL)
        memcpy(rig->home, there, HOME_SIZE);
}

const char *estate_harmed(const struct estate *estate, struct rig *rig)
{
    for (uint32_t i = 0; i < estate->bystander_count; i++) {
        const struct bystander *bystander = &estate->bystanders[i];
        if (disk_fingerprint(rig->disk, bystander->files) != bystander->fingerprint)
            return bystander->files;
    }
    return NULL;
}
