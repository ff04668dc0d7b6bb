# The library, as the target pyalarm::pyalarm. docs/firmware.md shows the ways to use it.
cmake_minimum_required(VERSION 3.16)

file(STRINGS include/pyalarm.h version REGEX "^#define PYALARM_VERSION ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(pyalarm VERSION ${version} LANGUAGES C)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" on_its_own)
if(on_its_own AND NOT CMAKE_SYSTEM_NAME MATCHES "^Generic")
    set(can_run ON)
else()
    set(can_run OFF)
endif()
option(PYALARM_EXAMPLES "Build the examples, which need a C library and an operating system" ${can_run})
option(PYALARM_INSTALL "Install the library, its header and its CMake package" ${on_its_own})
option(PYALARM_PLAIN "Use the plain kernels, not those tuned for the processor" OFF)
set(PYALARM_MODEL_SOURCE "" CACHE FILEPATH
    "A pyalarm_model.c from `pyalarm export --model-only`, in place of the shipped model")

if(on_its_own AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "By default -O2, with symbols" FORCE)
endif()

set(model model/pyalarm_model.c)
if(PYALARM_MODEL_SOURCE)
    set(model "${PYALARM_MODEL_SOURCE}")
endif()
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.c)
add_library(pyalarm STATIC ${sources} "${model}")
add_library(pyalarm::pyalarm ALIAS pyalarm)

include(GNUInstallDirs)
target_include_directories(pyalarm PRIVATE src PUBLIC
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
    "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
target_compile_features(pyalarm PUBLIC c_std_99)
if(PYALARM_PLAIN)
    target_compile_definitions(pyalarm PRIVATE PYALARM_PLAIN)
endif()
if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang" AND NOT MSVC)
    set(warnings -pedantic -Wall -Wextra -Wconversion -Wvla)
    target_compile_options(pyalarm PRIVATE ${warnings} -ffreestanding -ffunction-sections -fdata-sections)
endif()

if(PYALARM_EXAMPLES)
    foreach(example monitor self_test)
        add_executable(${example} examples/${example}.c)
        target_link_libraries(${example} PRIVATE pyalarm)
        target_compile_options(${example} PRIVATE ${warnings})
    endforeach()
    enable_testing()
    add_test(NAME self_test COMMAND self_test)
endif()

if(PYALARM_INSTALL)
    include(CMakePackageConfigHelpers)
    set(package "${CMAKE_INSTALL_LIBDIR}/cmake/pyalarm")
    # A program that was written against one release works with every later one.
    write_basic_package_version_file(pyalarm-config-version.cmake COMPATIBILITY AnyNewerVersion)
    install(TARGETS pyalarm EXPORT pyalarm)
    install(FILES include/pyalarm.h TYPE INCLUDE)
    install(EXPORT pyalarm NAMESPACE pyalarm:: FILE pyalarm-config.cmake DESTINATION "${package}")
    install(FILES "${PROJECT_BINARY_DIR}/pyalarm-config-version.cmake" DESTINATION "${package}")
endif()
