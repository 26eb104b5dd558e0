"""Why a value of ours may be higher or lower than the paper's. A verdict adds what was counted."""

FAST_WORKERS = ("Our workers are several times as fast as the authors', which does not help a "
                "baseline that waits for a shared cache line or for its disks.")
SMALL_COMMANDS = "Our command records are a fraction of the size of the authors'."
FULL_DISKS = "Our replay keeps all its disks busy."
FAST_REPLAY = "The disks limit the replay of data, and we replay commands faster than the authors."
SHORT_LOG = "A simulated log lasts milliseconds, so the start and end of a replay weigh more."
SMALL_TABLE = "With 1M rows in place of the paper's 500M, more records wait for each other."
FAST_SERIAL_DATA = ("The paper's ratio takes a serial replay that uses at most 35% of its disk, "
                    "beside a parallel one that fills all eight.")
FAST_SERIAL_COMMANDS = ("80 threads on 48 cores do about 56 times one core's work, so the paper's "
                        "ratio takes a serial replay that is slower than one of its parallel "
                        "threads. Ours is not.")
SPLIT_RECORDS = ("Partitioned by row, a New-Order becomes a record in most of Plover's logs, and "
                 "its replay does not reach its disks' limit.")
WIDE_ROWS = ("Whole LVs for 16 logs add four cache lines to each row, and the rest of our "
             "transaction is several times as fast as the authors'.")
CONFLICTS = "On so few rows nearly all such transactions conflict, and that takes the time."
CACHE_MISSES = "LV work includes the cache misses on rows' LVs, which SIMD does not shorten."
RECENT_WRITES = ("A lane is left out only if it was durable at the last anchor. With fewer rows "
                 "than the paper's 10M, more records depend on writes that were not.")
WITHIN_RANGE = "It follows the cost of moving a cache line, and the paper's value is in the range."

# These rest on the sizes of the simulated profile, and so explain no measured value.
SIMULATED_ONLY = (SHORT_LOG, SMALL_TABLE, CONFLICTS, RECENT_WRITES)
