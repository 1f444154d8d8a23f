/* An empty module, so that Python can find the library. The wrappers call it through ctypes. */
#define Py_LIMITED_API 0x030A0000
#include <Python.h>

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_native"};

PyMODINIT_FUNC PyInit__native(void) { return PyModuleDef_Init(&module); }
