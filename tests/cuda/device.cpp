// A pretend device: serves memory and launches over standard input and output, under the sanitizers.
// A request is a letter followed by 64-bit numbers; see host_device.py.
#include <sys/mman.h>

#include <cstdint>
#include <cstring>
#include <string>
#include <tuple>
#include <type_traits>

#include "shim.h"
#include KERNEL_FILE

static void receive(void* into, size_t size) {
    if (std::fread(into, 1, size, stdin) != size) shim::fail("the request is cut short");
}

static uint64_t number() {
    uint64_t value;
    receive(&value, sizeof value);
    return value;
}

static void reply(const void* from, size_t size) {
    std::fwrite(from, 1, size, stdout);
    std::fflush(stdout);
}

// A real launch reads arguments blindly. This one holds each to the kernel's own parameter.
template <class Parameter>
static Parameter argument() {
    const uint64_t is_pointer = number(), size = number(), bits = number();
    if (is_pointer != std::is_pointer_v<Parameter> || size != sizeof(Parameter)) shim::fail("wrong argument type");
    Parameter value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

template <class... Parameters>
static void launch(void (*kernel)(Parameters...)) {
    const Index grid{(unsigned)number(), (unsigned)number()};
    const uint64_t threads = number(), shared_bytes = number();
    if (number() != sizeof...(Parameters)) shim::fail("wrong argument count");
    const std::tuple<Parameters...> arguments{argument<Parameters>()...};
    shim::launch(grid, threads, shared_bytes, [&] { std::apply(kernel, arguments); });
}

int main() {
    for (int request; (request = std::getchar()) != EOF;) {
        const uint64_t first = number();
        char* address = (char*)first;
        if (request == 'a') {  // Allocate; filled with rubbish, as device memory is.
            void* memory = std::memset(std::malloc(first), 0x4b, first);
            reply(&memory, sizeof memory);
        } else if (request == 'r') {  // Reserve zeros that cost nothing until they are written.
            void* memory = mmap(0, first, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
            reply(&memory, sizeof memory);
        } else if (request == 'f') {
            std::free(address);
        } else if (request == 'u') {
            receive(address, number());
        } else if (request == 'd') {
            const uint64_t size = number();
            reply(std::string(address, size).data(), size);
        } else if (request == 's') {
            const uint64_t value = number();
            std::memset(address, value, number());
        } else {
            std::string name(first, ' ');
            receive(name.data(), first);
            if (name == "sum_direct") launch(sum_direct);
            else if (name == "sum_staged") launch(sum_staged);
            else if (name == "sum_tree") launch(sum_tree);
            else if (name == "sum_near") launch(sum_near);
            else shim::fail("no such kernel");
        }
    }
}
