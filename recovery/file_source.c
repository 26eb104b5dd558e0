#include "recovery/file_source.h"

static_assert(offsetof(struct file_source, source) == 0, "a pointer to one is a pointer to both");

static enum source_answer next(struct block_source *source, struct block_cutter cutter,
                               struct source_block *block, struct failure *failure)
{
    struct file_source *self = (struct file_source *)source;
    *block = (struct source_block){0};
    enum status status = self->forerun ? forerun_next(self->forerun, cutter, block, failure)
                                       : log_reader_next(&self->reader, &block->header, failure);
    source->position = self->reader.position;
    if (status == STATUS_OK)
        return block->header ? SOURCE_BLOCK : SOURCE_END;
    return status == STATUS_DAMAGED && !self->reader.later_format ? SOURCE_DAMAGE : SOURCE_ERROR;
}

static void name_damage(const struct block_source *source, struct position at, const char *what,
                        const char *proof, struct failure *failure)
{
    log_reader_damage(&((const struct file_source *)source)->reader, at, what, proof, failure);
}

static void close_files(struct block_source *source)
{
    struct file_source *self = (struct file_source *)source;
    if (self->forerun)
        forerun_free(self->forerun);
    self->forerun = NULL;
    block_reader_close(&self->reader.blocks);
}

void file_source_init(struct file_source *self, const struct volume *volume,
                      const struct manifest *manifest, const struct incarnation *incarnation,
                      uint32_t log, uint32_t threads)
{
    log_reader_init(&self->reader, volume, manifest, incarnation, log);
    self->source = (struct block_source){next, name_damage, close_files, self->reader.position};
    /* Without the memory for a forerun, the reader works alone. */
    self->forerun = threads > 1 ? forerun_new(&self->reader, threads) : NULL;
}

void file_source_destroy(struct file_source *self)
{
    close_files(&self->source);
    log_reader_destroy(&self->reader);
}
