# It needs a server, so test/server/libraries/test_client_library.py runs it, and CTest does not.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(client_library_test ${sources})
target_include_directories(client_library_test PRIVATE ${PROJECT_SOURCE_DIR}/test)
target_link_libraries(client_library_test PRIVATE ibeet_client GTest::gtest_main)
target_compile_options(client_library_test PRIVATE -O1)

# Keeps the example compiling, and gives the linters its flags.
add_executable(example_app ${PROJECT_SOURCE_DIR}/examples/app/app.cpp)
target_link_libraries(example_app PRIVATE ibeet_client)

add_executable(example_query ${PROJECT_SOURCE_DIR}/examples/query/query.cpp)
target_link_libraries(example_query PRIVATE ibeet_client ibeet_sql)

enable_language(C)
add_executable(example_device ${PROJECT_SOURCE_DIR}/examples/device/device.c)
target_link_libraries(example_device PRIVATE ibeet_c)

add_executable(example_insert ${PROJECT_SOURCE_DIR}/examples/rows/insert.c)
target_link_libraries(example_insert PRIVATE ibeet_plan_c PkgConfig::IBEET_CLI_LIBPQ)
