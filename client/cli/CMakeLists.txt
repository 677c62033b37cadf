find_package(CLI11 REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(IBEET_CLI_LIBPQ REQUIRED IMPORTED_TARGET GLOBAL libpq)

# The readers of files stand apart, so that fuzzing them builds no command.
file(GLOB file_sources CONFIGURE_DEPENDS command.cpp files/*.cpp)
add_library(ibeet_command_files STATIC ${file_sources})
target_include_directories(ibeet_command_files PUBLIC .. ../include)
target_link_libraries(ibeet_command_files PUBLIC ibeet_input ibeet_plan PRIVATE Threads::Threads)

# Everything else but main, so that tests can link it.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
list(REMOVE_ITEM sources ${file_sources})
add_library(ibeet_commands STATIC ${sources})
target_include_directories(ibeet_commands PUBLIC ..)
target_link_libraries(ibeet_commands PUBLIC ibeet_client ibeet_command_files ibeet_connect ibeet_draft ibeet_load ibeet_owners
  PRIVATE PkgConfig::IBEET_CLI_LIBPQ Threads::Threads)

add_executable(ibeet_cli main.cpp)
set_target_properties(ibeet_cli PROPERTIES OUTPUT_NAME ibeet)
target_link_libraries(ibeet_cli PRIVATE ibeet_commands CLI11::CLI11)
# Optimizing the argument parser takes long and gains nothing.
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -Og)
install(TARGETS ibeet_cli RUNTIME DESTINATION ${CMAKE_INSTALL_BINDIR} COMPONENT client)

# The manual page and the completion, from the same definitions as the help.
add_executable(ibeet_reference reference/main.cpp)
target_link_libraries(ibeet_reference PRIVATE ibeet_commands)
add_custom_command(OUTPUT ibeet.1 ibeet.bash COMMAND ibeet_reference ibeet.1 ibeet.bash DEPENDS ibeet_reference)
add_custom_target(ibeet_reference_files ALL DEPENDS ibeet.1 ibeet.bash)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/ibeet.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT client)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/ibeet.bash RENAME ibeet
  DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions COMPONENT client)
