// A stand-in for NVIDIA's driver, which the real Python bindings load. It runs nothing, and prints each call.
// Signatures and numbers are those of cuda.h.
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <dlfcn.h>
#include <string>

constexpr int SUCCESS = 0, INVALID_CONTEXT = 201, NOT_FOUND = 500;
static thread_local int pushed = 0;

#define SAY(...) (printf(__VA_ARGS__), puts(""), fflush(stdout), SUCCESS)
#define NEED_CONTEXT \
  if (!pushed) return INVALID_CONTEXT

extern "C" {
int parameter_sizes[128];  // of the next launch, ended by 0. A real driver reads them from the kernel's image.
int launch_status = SUCCESS;

int cuInit(unsigned) { return SUCCESS; }
int cuGetExportTable(const void**, const void*) { return NOT_FOUND; }  // NVRTC looks for the driver's cache
int cuDriverGetVersion(int* version) { return *version = 13040, SUCCESS; }
int cuDeviceGet(int* device, int ordinal) { return *device = 100 + ordinal, SUCCESS; }

int cuDeviceGetAttribute(int* value, int attribute, int) {
  *value = attribute == 75   ? 8
           : attribute == 76 ? 6
           : attribute == 97 ? 101376
           : attribute == 81 ? 102400
                             : -1;
  return SUCCESS;
}

int cuDevicePrimaryCtxRetain(uintptr_t* context, int device) { return *context = 1000 + device, SUCCESS; }
int cuCtxPushCurrent(uintptr_t context) { return pushed++, SAY("push %lu", context); }
int cuCtxPopCurrent(uintptr_t* context) { return pushed--, *context = 0, SAY("pop"); }

int cuModuleLoadData(uintptr_t* module, const char* image) {
  NEED_CONTEXT;
  return *module = 7, SAY("load %.3s", image + 1);
}

int cuModuleGetFunction(const char** function, uintptr_t module, const char* name) {
  return *function = strdup(name), SAY("function %lu %s", module, name);
}

int cuFuncSetAttribute(const char* function, int attribute, int value) {
  return SAY("attribute %s %d %d", function, attribute, value);
}

int cuLaunchKernel(const char* function, unsigned x, unsigned y, unsigned z, unsigned tx, unsigned ty,
                   unsigned tz, unsigned shared, uintptr_t stream, void** parameters, void** extra) {
  NEED_CONTEXT;
  std::string values;
  for (int i = 0; parameter_sizes[i]; i++) {
    uint64_t value = 0;
    memcpy(&value, parameters[i], parameter_sizes[i]);
    values += " " + std::to_string(value);
  }
  SAY("launch %s %u %u %u %u %u %u %u %lu %d%s", function, x, y, z, tx, ty, tz, shared, stream,
      extra != nullptr, values.c_str());
  return launch_status;
}

int cuGetProcAddress_v2(const char* name, void** address, int, uint64_t, int*) {
  Dl_info self;
  dladdr(parameter_sizes, &self);
  *address = dlsym(dlopen(self.dli_fname, RTLD_NOW), strcmp(name, "cuGetProcAddress") ? name : __func__);
  return SUCCESS;
}
}
