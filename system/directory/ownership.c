#include "system/directory/ownership.h"

#include "logging/format/owner.h"
#include "logging/sweep.h"
#include "platform/io_striped.h"

#include <errno.h>
#include <stdlib.h>

/* How good a database's claim to a directory is, worst first. */
enum claim {
    CLAIM_MISSING,  /* there is no such directory */
    CLAIM_NONE,     /* it is not this part of this database */
    CLAIM_TAKEN,    /* it goes with another copy of this database */
    CLAIM_EMPTY,    /* nothing in it says whose it is */
    CLAIM_DOUBTFUL, /* it has the right files, but may go with another copy */
    CLAIM_GOOD,
    CLAIM_CERTAIN, /* both it and the first directory are the ones that were last written to */
};

struct candidate {
    struct io_dir *dir;
    enum claim claim;
    bool is_named;    /* for this place */
    char reason[640]; /* for a claim below CLAIM_GOOD; it follows the path in a sentence */
};

#define JUDGE(candidate, verdict, ...)                                                             \
    ((void)snprintf((candidate)->reason, sizeof(candidate)->reason, __VA_ARGS__),                  \
     (candidate)->claim = (verdict), STATUS_OK)

/* Leaves *dir NULL if there is none. */
static enum status open_if_there(struct file_system *fs, const char *path, struct io_dir **dir,
                                 struct failure *failure)
{
    int error = fs->open_dir(fs, path, dir);
    if (error)
        *dir = NULL;
    return error && error != -ENOENT && error != -ENOTDIR
               ? fail_io(failure, "open the directory", path, -error)
               : STATUS_OK;
}

/*
 * Where `other` would be, had it been moved or copied along with a directory that was at `from`
 * and is now at `to`. False if no move of a folder that holds both leads there.
 */
static bool moved_along(const char *from, const char *to, const char *other, char path[MAX_PATH])
{
    size_t common = 0;
    for (size_t i = 0; i == 0 || (from[i - 1] && from[i - 1] == other[i - 1]); i++)
        if ((!from[i] || from[i] == '/') && (!other[i] || other[i] == '/'))
            common = i;
    size_t tail = strlen(from + common), length = strlen(to);
    return tail <= length && !strcmp(to + length - tail, from + common) &&
           snprintf(path, MAX_PATH, "%.*s%s", (int)(length - tail), to, other + common) < MAX_PATH;
}

/* ---- Rivals: other first directories that a later one may go with ---- */

/* A manifest that cannot be read may be any database's. */
static enum status holds_database(struct io_dir *dir, uint64_t database, bool *holds,
                                  struct failure *failure)
{
    struct manifest *manifest = calloc(1, sizeof *manifest);
    if (!manifest)
        return fail_memory(failure, "a manifest");
    enum status status = manifest_read(manifest, dir, failure);
    *holds = status == STATUS_OK ? manifest->database == database : status != STATUS_NO_DATABASE;
    manifest_clear(manifest);
    free(manifest);
    return status == STATUS_IO ? status : STATUS_OK;
}

/* Sets `rival` to the path if it has the database's first directory, and that is not ours. */
static enum status look_for_rival(const struct volume *volume, const char *path, uint64_t database,
                                  char rival[MAX_PATH], struct failure *failure)
{
    struct io_dir *dir;
    struct whereabouts ours, found;
    bool holds = false;
    TRY(whereabouts_find(volume->dirs[0], &ours, failure));
    TRY(open_if_there(volume->fs, path, &dir, failure));
    if (!dir)
        return STATUS_OK;
    enum status status = whereabouts_find(dir, &found, failure);
    if (status == STATUS_OK && !whereabouts_agree(&found, &ours))
        status = holds_database(dir, database, &holds, failure);
    volume->fs->close_dir(dir);
    if (holds)
        memcpy(rival, found.path, MAX_PATH);
    return status;
}

/* For the directory with that owner file, which is now `here`. `rival` is "" if it has none. */
static enum status find_rival(const struct volume *volume, const struct owner *owner,
                              const struct whereabouts *here, char rival[MAX_PATH],
                              struct failure *failure)
{
    char beside[MAX_PATH];
    bool in_place = !strcmp(here->path, owner->own.path);
    rival[0] = '\0';
    if (!in_place && moved_along(owner->own.path, here->path, owner->first.path, beside))
        TRY(look_for_rival(volume, beside, owner->database, rival, failure));
    if (in_place || identity_equal(here->identity, owner->own.identity))
        TRY(look_for_rival(volume, owner->first.path, owner->database, rival, failure));
    return STATUS_OK;
}

/* ---- Weighing a claim ---- */

struct search {
    struct volume *volume;
    const struct manifest *manifest;
    struct whereabouts first;
    uint32_t place; /* of the directory sought */
};

/* A crash came after the first manifest, and perhaps before the owner files. */
static bool is_being_created(const struct manifest *manifest)
{
    return manifest->version >= 2 && !manifest->last_incarnation;
}

/* For a directory whose contents fit. What is left to ask is which copy they go with. */
static enum status weigh_identities(const struct search *search, const struct owner *owner,
                                    struct candidate *candidate, struct failure *failure)
{
    struct whereabouts here;
    char rival[MAX_PATH];
    TRY(whereabouts_find(candidate->dir, &here, failure));
    bool same_first = identity_equal(search->first.identity, owner->first.identity);
    bool same_own = identity_equal(here.identity, owner->own.identity);
    candidate->claim = CLAIM_CERTAIN;
    if (same_first && same_own)
        return STATUS_OK;
    TRY(find_rival(search->volume, owner, &here, rival, failure));
    if (rival[0])
        return JUDGE(candidate, CLAIM_TAKEN, "belongs to the copy of this database in %.500s",
                     rival);
    /* Within a file system a move keeps the identity, so there the first directory is a copy. */
    if (same_own && search->first.identity.device == owner->first.identity.device &&
        !whereabouts_agree(&search->first, &owner->first))
        return JUDGE(candidate, CLAIM_DOUBTFUL,
                     "belongs to a first directory that was in %.500s, of which this is a copy",
                     owner->first.path);
    candidate->claim = CLAIM_GOOD;
    return STATUS_OK;
}

static enum status weigh_owner(const struct search *search, const struct owner *owner,
                               struct candidate *candidate, struct failure *failure)
{
    const struct manifest *manifest = search->manifest;
    if (is_being_created(manifest) && owner->database == manifest->replaced)
        return weigh_identities(search, owner, candidate, failure);
    if (owner->database != manifest->database)
        return JUDGE(candidate, CLAIM_NONE, "belongs to another database, which was in %.500s",
                     owner->first.path);
    for (uint32_t i = 0; owner->salt != manifest->salt && i < manifest->left_count; i++)
        if (!strcmp(owner->own.path, manifest->left_dirs[i].bytes))
            return JUDGE(candidate, CLAIM_NONE,
                         "has been left for other directories, which the first one finds if it is "
                         "named alone");
    /* One that is an opening behind may have been given another place by that opening. */
    if (owner->place != search->place && owner->salt == manifest->salt)
        return JUDGE(candidate, CLAIM_NONE, "is directory %u of the database, and not %u",
                     owner->place + 1, search->place + 1);
    if (owner->salt != manifest->salt && owner->salt != manifest->previous_salt)
        return JUDGE(candidate, CLAIM_NONE,
                     "belongs to an older or newer copy of this database, which was in %.500s",
                     owner->first.path);
    return weigh_identities(search, owner, candidate, failure);
}

/*
 * Version 1 has no owner files, and its manifest does not say where it was. But an opening makes the
 * first directory's log, then the other directories' files, and then the manifest. In a copy, both
 * that log and the manifest are younger than those files. So a file that was born between the two
 * shows that the first directory is the one that it was written with.
 */
static enum status ask_about_births(const struct search *search, struct survey_question *question,
                                    struct failure *failure)
{
    const struct manifest *manifest = search->manifest;
    struct io_dir *first = question->first;
    question->born_from_ns = UINT64_MAX;
    if (manifest->version >= 2 || !manifest->incarnation_count)
        return STATUS_OK;
    const struct incarnation *last = &manifest->incarnations[manifest->incarnation_count - 1];
    struct path log;
    char stripe[MAX_PATH];
    volume_segment_path(search->volume, log_stream(manifest, last, 0), last->logs[0].start.segment,
                        &log);
    (void)snprintf(stripe, sizeof stripe, STRIPE_NAME, path_name(&log), 0);
    struct identity earlier, later;
    int error = first->fs->identify(first, manifest->stripes ? stripe : path_name(&log), &earlier);
    if (!error)
        error = first->fs->identify(first, MANIFEST_NAME, &later);
    if (error)
        return error == -ENOENT ? STATUS_OK : fail_io(failure, "read", first->path, -error);
    /* The clock of births is coarse, so a quick copy could tie. Its directory then ties too. */
    question->born_from_ns = max_u64(earlier.born_ns, search->first.identity.born_ns + 1);
    question->born_to_ns = later.born_ns;
    return STATUS_OK;
}

/* For a directory without a readable owner file. */
static enum status weigh_contents(const struct search *search, struct candidate *candidate,
                                  struct failure *failure)
{
    const struct manifest *manifest = search->manifest;
    struct survey_question question = {manifest->database, search->volume->dirs[0], 0, 0};
    struct survey survey;
    TRY(ask_about_births(search, &question, failure));
    TRY(survey_dir(candidate->dir, question, &survey, failure));
    if (!survey.has_wanted && survey.other && survey.other != manifest->replaced)
        return JUDGE(candidate, CLAIM_NONE, "holds the files of another database");
    candidate->claim = CLAIM_GOOD;
    if (survey.has_file_born_between || is_being_created(manifest))
        return STATUS_OK;
    return JUDGE(candidate, survey.has_wanted ? CLAIM_DOUBTFUL : CLAIM_EMPTY, "%s",
                 manifest->version < 2 ? "is of format version 1, which does not tell whether it "
                                         "goes with this database or with a copy"
                 : survey.has_wanted   ? "lacks a readable file " OWNER_NAME
                                       : "holds nothing of the database, and may not be mounted");
}

static enum status weigh(const struct search *search, struct candidate *candidate,
                         struct failure *failure)
{
    bool has_manifest;
    TRY(look_for_file(candidate->dir, MANIFEST_NAME, &has_manifest, failure));
    struct owner owner;
    enum status status = owner_read(&owner, candidate->dir, failure);
    if (status == STATUS_OK)
        return weigh_owner(search, &owner, candidate, failure);
    if (status == STATUS_IO)
        return status;
    if (has_manifest)
        return JUDGE(candidate, CLAIM_NONE, "is the first directory of a database");
    return weigh_contents(search, candidate, failure);
}

/* ---- Choosing ---- */

struct choice {
    struct candidate *best;
    /* With a directory that could not be weighed. It may be the original's. */
    struct failure trouble;
};

/* Keeps the directory at `path` in place of the best so far, unless its claim is worse. */
static void consider(const struct search *search, const char *path, struct choice *choice)
{
    struct candidate candidate = {0};
    if (choice->best->claim == CLAIM_CERTAIN ||
        open_if_there(search->volume->fs, path, &candidate.dir, &choice->trouble) != STATUS_OK ||
        !candidate.dir)
        return;
    struct io_dir *loser = candidate.dir;
    if (weigh(search, &candidate, &choice->trouble) == STATUS_OK &&
        candidate.claim >= choice->best->claim) {
        loser = choice->best->dir;
        *choice->best = candidate;
    }
    if (loser)
        search->volume->fs->close_dir(loser);
}

/* The usual places, by the recorded name: inside the first directory, and beside it. */
static void consider_neighbours(const struct search *search, const char *recorded,
                                struct choice *choice)
{
    int end = (int)strlen(recorded), start;
    while (end > 0 && recorded[end - 1] == '/')
        end--;
    for (start = end; start > 0 && recorded[start - 1] != '/';)
        start--;
    const char *first = search->first.path;
    int lengths[] = {(int)strlen(first), (int)(strrchr(first, '/') - first)};
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        char path[2 * MAX_PATH];
        (void)snprintf(path, sizeof path, "%.*s/%.*s", lengths[i], first, end - start,
                       recorded + start);
        consider(search, path, choice);
    }
}

/* Of equal claims the last wins: a directory that came along with the first is the likelier. */
static void consider_all_places(const struct search *search, struct choice *choice)
{
    const struct manifest *manifest = search->manifest;
    const char *real = manifest->real_dirs[search->place].bytes;
    char moved[MAX_PATH];
    if (real && strcmp(real, manifest->dirs[search->place].bytes) != 0)
        consider(search, real, choice);
    consider_neighbours(search, manifest->dirs[search->place].bytes, choice);
    if (real && moved_along(manifest->real_dirs[0].bytes, search->first.path, real, moved))
        consider(search, moved, choice);
}

/* Where the named directory is not the database's, that may be because it is to join. */
static void look_past_named(const struct search *search, struct naming naming,
                            struct choice *choice)
{
    struct candidate *named = choice->best, found = {0};
    choice->best = &found;
    consider(search, search->manifest->dirs[search->place].bytes, choice);
    consider_all_places(search, choice);
    for (uint32_t i = 1; i < naming.count; i++)
        consider(search, naming.paths[i].bytes, choice);
    struct io_dir *loser = found.dir;
    if (found.claim >= CLAIM_GOOD) {
        loser = named->dir;
        *named = found;
    }
    choice->best = named;
    if (loser)
        search->volume->fs->close_dir(loser);
}

static enum status choose(const struct search *search, struct naming naming, struct candidate *best,
                          struct failure *failure)
{
    bool is_named = search->place < naming.count;
    const char *path = (is_named ? naming.paths : search->manifest->dirs)[search->place].bytes;
    struct choice choice = {.best = best};
    consider(search, path, &choice);
    if (!is_named)
        consider_all_places(search, &choice);
    best->is_named = is_named;
    /* While a database is being made, any empty directory would pass for the one sought. */
    if (naming.may_differ && best->claim < CLAIM_DOUBTFUL && choice.trouble.status == STATUS_OK &&
        !is_being_created(search->manifest))
        look_past_named(search, naming, &choice);
    if (best->claim < CLAIM_GOOD && choice.trouble.status != STATUS_OK) {
        *failure = choice.trouble;
        return failure->status;
    }
    if (best->claim > CLAIM_NONE)
        return STATUS_OK;
    return FAIL(failure, STATUS_DAMAGED,
                "%s, which should hold part of the database, %s" ADVICE
                "put the right one back, or name "
                "all the directories in their order, each with --dir",
                best->dir ? best->dir->path : path, best->dir ? best->reason : "is missing");
}

/* Adds " --dir PATH", quoted for a shell. */
static void append_option(char *text, size_t size, const char *path)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-";
    const char *quote = path[strspn(path, plain)] ? "'" : "";
    size_t used = strlen(text);
    used += (size_t)snprintf(text + used, size - used, " --dir %s", quote);
    for (; *path && used + sizeof "'\\''" < size; path++)
        used += (size_t)snprintf(text + used, size - used, *path == '\'' ? "%c\\''" : "%c", *path);
    if (used < size)
        (void)snprintf(text + used, size - used, "%s", quote);
}

/* Reading harms nobody, and the salts keep it from mixing copies. Naming a directory ends a doubt. */
static enum status check_may_write(const struct search *search, const struct candidate *chosen,
                                   struct failure *failure)
{
    const struct candidate *worst = NULL;
    char options[MAX_PATH] = "";
    append_option(options, sizeof options, search->volume->dirs[0]->path);
    for (const struct candidate *c = chosen + 1; c < chosen + search->manifest->dir_count; c++) {
        assert(c->dir);
        append_option(options, sizeof options, c->claim == CLAIM_TAKEN ? "COPY" : c->dir->path);
        bool refused = c->claim == CLAIM_TAKEN || (c->claim < CLAIM_GOOD && !c->is_named);
        if (refused && (!worst || c->claim < worst->claim))
            worst = c;
    }
    if (!worst)
        return STATUS_OK;
    bool is_lost = worst->claim == CLAIM_EMPTY && search->manifest->version >= 2;
    return FAIL(failure, is_lost ? STATUS_DAMAGED : STATUS_INVALID,
                "nothing is written, because %s %s" ADVICE "%s:%s", worst->dir->path, worst->reason,
                worst->claim == CLAIM_TAKEN
                    ? "copy that directory too, and name all of them"
                    : "name all the directories, if these are the right ones and no other copy "
                      "uses them",
                options);
}

/* It was weighed before it was locked, so as to lock nothing that is another's. */
static enum status take(struct search *search, struct candidate *candidate, bool read_only,
                        struct failure *failure)
{
    struct candidate again = *candidate;
    enum claim before = candidate->claim;
    assert(again.dir);
    TRY(follow_first_dir(again.dir, search->volume->dirs[0], false, failure));
    candidate->dir = NULL;
    TRY(volume_add_dir(search->volume, again.dir, read_only, failure));
    TRY(weigh(search, &again, failure));
    if (again.claim != before && min_u64(again.claim, before) < CLAIM_GOOD)
        return FAIL(failure, STATUS_BUSY,
                    "%s is in use: it has just been changed" ADVICE "try again", again.dir->path);
    return STATUS_OK;
}

static enum status find_dirs(struct search *search, struct candidate *chosen, struct naming naming,
                             bool read_only, struct failure *failure)
{
    uint32_t count = search->manifest->dir_count;
    TRY(whereabouts_find(search->volume->dirs[0], &search->first, failure));
    for (search->place = 1; search->place < count; search->place++)
        TRY(choose(search, naming, &chosen[search->place], failure));
    if (!read_only)
        TRY(check_may_write(search, chosen, failure));
    for (search->place = 1; search->place < count; search->place++)
        TRY(take(search, &chosen[search->place], read_only, failure));
    return STATUS_OK;
}

enum status ownership_find_dirs(struct volume *volume, const struct manifest *manifest,
                                struct naming naming, bool read_only, struct failure *failure)
{
    assert(volume->dir_count == 1);
    if (manifest->dir_count == 1)
        return STATUS_OK;
    struct candidate *chosen = calloc(manifest->dir_count, sizeof *chosen);
    if (!chosen)
        return fail_memory(failure, "the directories");
    struct search search = {.volume = volume, .manifest = manifest};
    enum status status = find_dirs(&search, chosen, naming, read_only, failure);
    for (uint32_t i = 1; i < manifest->dir_count; i++)
        if (chosen[i].dir)
            volume->fs->close_dir(chosen[i].dir);
    free(chosen);
    return status;
}

/* ---- Taking directories, and keeping them ---- */

static enum status check_is_not_first(struct io_dir *dir, struct failure *failure)
{
    bool finished, unfinished;
    TRY(look_for_file(dir, MANIFEST_NAME, &finished, failure));
    TRY(look_for_file(dir, UNFINISHED_NAME, &unfinished, failure));
    if (finished || unfinished)
        return FAIL(failure, STATUS_EXISTS,
                    "%s is the first directory of another database" ADVICE
                    "name another, or name it first",
                    dir->path);
    return STATUS_OK;
}

enum status ownership_find_occupant(const struct volume *volume, struct io_dir *dir,
                                    struct occupant *occupant, struct failure *failure)
{
    if (dir != volume->dirs[0])
        TRY(check_is_not_first(dir, failure));
    struct survey survey;
    TRY(survey_dir(dir, (struct survey_question){.first = volume->dirs[0]}, &survey, failure));
    *occupant = (struct occupant){.database = survey.other,
                                  .has_files = survey.other || survey.has_stray_stripe,
                                  .has_first_stream = survey.has_first_stream};

    struct owner owner;
    enum status status = owner_read(&owner, dir, failure);
    if (status != STATUS_OK)
        return status == STATUS_NO_DATABASE ? STATUS_OK : status;
    struct whereabouts here, first;
    char rival[MAX_PATH];
    TRY(whereabouts_find(dir, &here, failure));
    TRY(whereabouts_find(volume->dirs[0], &first, failure));
    occupant->database = owner.database;
    occupant->has_owner_file = true;
    occupant->shares_first = whereabouts_agree(&first, &owner.first);
    occupant->is_joining = occupant->shares_first && owner.is_joining;
    TRY(find_rival(volume, &owner, &here, rival, failure));
    if (rival[0])
        return FAIL(failure, STATUS_EXISTS,
                    "%s holds part of the database in %.500s" ADVICE
                    "name that first, or name another directory",
                    dir->path, rival);
    return STATUS_OK;
}

enum status ownership_check_may_join(const struct volume *volume, struct io_dir *dir,
                                     uint64_t database, struct failure *failure)
{
    struct occupant occupant;
    TRY(ownership_find_occupant(volume, dir, &occupant, failure));
    if (occupant.is_joining ? occupant.database == database
                            : !occupant.has_files && !occupant.has_owner_file)
        return STATUS_OK;
    return FAIL(failure, STATUS_EXISTS,
                "%s holds part of another database, or of another copy of this one" ADVICE
                "move its files away, or name another directory",
                dir->path);
}

enum status ownership_vacate(struct io_dir *dir, uint64_t database, struct failure *failure)
{
    TRY(sweep_orphan(dir, database, failure));
    TRY(remove_file(dir, OWNER_NAME, failure));
    return sync_directory(dir, failure);
}

static enum status note_path(struct byte_string *string, const char *folder, const char *path,
                             struct failure *failure)
{
    char whole[2 * MAX_PATH];
    int length = path[0] == '/' ? snprintf(whole, sizeof whole, "%s", path)
                                : snprintf(whole, sizeof whole, "%s/%s", folder, path);
    if (length > MAX_DIR_PATH)
        return FAIL(failure, STATUS_INVALID, "a directory's full path may have at most %d bytes",
                    MAX_DIR_PATH);
    return byte_string_set(string, whole, (size_t)length) ? STATUS_OK
                                                          : fail_memory(failure, "a path");
}

enum status ownership_note_paths(const struct volume *volume, struct manifest *manifest,
                                 struct failure *failure)
{
    manifest->dir_count = volume->dir_count;
    for (uint32_t i = 0; i < volume->dir_count; i++) {
        const char *path = volume->dirs[i]->path;
        char current[MAX_PATH] = "";
        struct whereabouts here;
        TRY(whereabouts_find(volume->dirs[i], &here, failure));
        int error = path[0] == '/' ? 0 : volume->fs->resolve(volume->fs, ".", current);
        if (error)
            return fail_io(failure, "find", "the current directory", -error);
        TRY(note_path(&manifest->dirs[i], current, path, failure));
        TRY(note_path(&manifest->real_dirs[i], "", here.path, failure));
    }
    return STATUS_OK;
}

static enum status recall_whereabouts(const struct volume *volume, const struct manifest *manifest,
                                      uint32_t dir, struct whereabouts *whereabouts,
                                      struct failure *failure)
{
    memcpy(whereabouts->path, manifest->real_dirs[dir].bytes, manifest->real_dirs[dir].size);
    int error = volume->fs->identify(volume->dirs[dir], ".", &whereabouts->identity);
    return error ? fail_io(failure, "find", volume->dirs[dir]->path, -error) : STATUS_OK;
}

static bool same_whereabouts(const struct whereabouts *a, const struct whereabouts *b)
{
    return !strcmp(a->path, b->path) && identity_equal(a->identity, b->identity);
}

static enum status mark_dir(struct volume *volume, const struct manifest *manifest, uint32_t place,
                            bool is_joining, struct failure *failure)
{
    struct owner found,
        owner = {manifest->database, manifest->salt, place, .is_joining = is_joining};
    TRY(recall_whereabouts(volume, manifest, place, &owner.own, failure));
    TRY(recall_whereabouts(volume, manifest, 0, &owner.first, failure));
    enum status status = owner_read(&found, volume->dirs[place], failure);
    if (status != STATUS_OK && status != STATUS_NO_DATABASE)
        return status;
    bool is_current = status == STATUS_OK && found.database == owner.database &&
                      found.salt == owner.salt && found.is_joining == owner.is_joining &&
                      same_whereabouts(&found.own, &owner.own) &&
                      same_whereabouts(&found.first, &owner.first);
    return is_current ? STATUS_OK : owner_write(&owner, volume, failure);
}

enum status ownership_mark_dirs(struct volume *volume, const struct manifest *manifest,
                                struct failure *failure)
{
    for (uint32_t place = 1; place < volume->dir_count; place++)
        TRY(mark_dir(volume, manifest, place, false, failure));
    return STATUS_OK;
}

enum status ownership_mark_joining(struct volume *volume, const struct manifest *manifest,
                                   uint32_t place, struct failure *failure)
{
    return mark_dir(volume, manifest, place, true, failure);
}
