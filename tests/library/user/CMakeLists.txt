# Someone else's project. It takes the library from PYALARM_SOURCE if that is set, or else installed.
cmake_minimum_required(VERSION 3.16)
project(user C CXX)

if(PYALARM_SOURCE)
    add_subdirectory("${PYALARM_SOURCE}" pyalarm)
else()
    find_package(pyalarm 0.2 REQUIRED)
endif()

configure_file(user.c user.cpp COPYONLY)
add_executable(from_c user.c)
add_executable(from_cpp "${CMAKE_CURRENT_BINARY_DIR}/user.cpp")
foreach(program from_c from_cpp)
    target_link_libraries(${program} PRIVATE pyalarm::pyalarm)
    target_compile_options(${program} PRIVATE -pedantic -Wall -Wextra -Werror)
endforeach()
