/* Limits, read from made-up /proc and /sys trees. */
#include "platform/system_files.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

static void v2_takes_the_tightest_ancestor_and_counts_cache_as_free(void **state)
{
    scratch_write(state, "proc/self/cgroup", "0::/jobs/a:b\n");
    scratch_write(state, "proc/self/mountinfo",
                  "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
                  "30 22 0:26 / /cg rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n");
    scratch_write(state, "cg/jobs/a:b/memory.max", "max\n");
    scratch_write(state, "cg/jobs/a:b/cpu.max", "max 100000\n");
    assert_int_equal(cgroup_memory_free(*state), UNLIMITED);
    assert_int_equal(cgroup_cpu_quota(*state), UNLIMITED);

    scratch_write(state, "cg/jobs/memory.max", "1000\n");
    scratch_write(state, "cg/jobs/memory.current", "900\n");
    scratch_write(state, "cg/jobs/memory.stat",
                  "anon 300\nfile 600\nshmem 100\ninactive_file 400\nactive_file 100\n");
    scratch_write(state, "cg/jobs/cpu.max", "250000 100000\n");
    assert_int_equal(cgroup_memory_free(*state), 600);
    assert_int_equal(cgroup_cpu_quota(*state), 3);

    scratch_write(state, "cg/jobs/a:b/memory.high", "500\n");
    assert_int_equal(cgroup_memory_free(*state), 500);
    scratch_write(state, "cg/jobs/a:b/memory.current", "501\n");
    assert_int_equal(cgroup_memory_free(*state), 0);
}

static void v1_in_a_container_sees_a_subtree(void **state)
{
    scratch_write(state, "proc/self/cgroup",
                  "5:cpuset:/\n4:memory:/box/1/job\n3:cpu,cpuacct:/box/1\n0::/\n");
    scratch_write(state, "proc/self/mountinfo",
                  "39 36 0:35 / /cg/cpuset rw - cgroup cgroup rw,cpuset\n"
                  "40 36 0:36 /box/1 /cg/memory rw - cgroup cgroup rw,memory\n"
                  "41 36 0:37 /box/1 /cg/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n");
    scratch_write(state, "cg/memory/job/memory.limit_in_bytes", "9223372036854771712\n");
    scratch_write(state, "cg/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
    scratch_write(state, "cg/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
    assert_int_equal(cgroup_memory_free(*state), UNLIMITED);
    assert_int_equal(cgroup_cpu_quota(*state), UNLIMITED);

    scratch_write(state, "cg/memory/memory.limit_in_bytes", "8589934592\n");
    scratch_write(state, "cg/memory/memory.usage_in_bytes", "5000\n");
    scratch_write(state, "cg/memory/memory.stat",
                  "inactive_file 1\ntotal_inactive_file 3000\ntotal_active_file 1000\n");
    scratch_write(state, "cg/cpu,cpuacct/cpu.cfs_quota_us", "50000\n");
    assert_int_equal(cgroup_memory_free(*state), 8589934592 - 1000);
    assert_int_equal(cgroup_cpu_quota(*state), 1);
}

static void missing_or_odd_files_mean_no_limit(void **state)
{
    assert_int_equal(cgroup_memory_free(*state), UNLIMITED);
    scratch_write(state, "proc/self/cgroup", "\nnonsense\n0::/\n");
    scratch_write(state, "proc/self/mountinfo", "\n - cgroup2 \n");
    assert_int_equal(cgroup_memory_free(*state), UNLIMITED);
    assert_int_equal(cgroup_cpu_quota(*state), UNLIMITED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(v2_takes_the_tightest_ancestor_and_counts_cache_as_free),
        SCRATCH_TEST(v1_in_a_container_sees_a_subtree),
        SCRATCH_TEST(missing_or_odd_files_mean_no_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
