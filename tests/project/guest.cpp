// The public header from C++11, with a lambda as a procedure.
#include <cstdint>
#include <iostream>
#include <memory>
#include <taurus.h>

int main()
{
    std::unique_ptr<taurus_db, decltype(&taurus_free)> db(taurus_new(), taurus_free);
    taurus_procedure_def def{};
    def.name = "double";
    def.run = [](taurus_txn *txn, const void *args, size_t size, void *) {
        uint64_t twice = 2 * taurus_get_key(args, size);
        return taurus_reply(txn, &twice, sizeof twice);
    };

    taurus_procedure procedure;
    taurus_worker *worker;
    unsigned char half[3];
    uint64_t answer;
    taurus_put_key(half, sizeof half, 21);
    if (taurus_set(db.get(), "dir", "db") || taurus_define_procedure(db.get(), &def, &procedure) ||
        taurus_open(db.get()) || taurus_worker_open(db.get(), nullptr, nullptr, &worker) ||
        taurus_call(worker, procedure, half, sizeof half, &answer, sizeof answer)) {
        std::cerr << taurus_error(db.get()) << '\n';
        return 1;
    }
    std::cout << answer << '\n';
}
