find_library(IBEET_LIBPG_QUERY pg_query REQUIRED)
find_package(nlohmann_json 3.10 REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
set(borrowed $<TARGET_OBJECTS:ibeet_agreement> $<TARGET_OBJECTS:ibeet_unconnected>)
add_library(ibeet_sql STATIC ${sources} ${borrowed})
add_library(ibeet::sql ALIAS ibeet_sql)
target_include_directories(ibeet_sql PUBLIC include PRIVATE ../include)
target_link_libraries(ibeet_sql PUBLIC ibeet_plan
  PRIVATE ibeet_cells nlohmann_json::nlohmann_json PkgConfig::IBEET_GMP ${IBEET_LIBPG_QUERY})

# What is installed links to the installed form of ibeet::plan.
add_library(ibeet_sql_whole STATIC $<TARGET_OBJECTS:ibeet_sql> ${borrowed})
set_target_properties(ibeet_sql_whole PROPERTIES EXPORT_NAME sql OUTPUT_NAME ibeet_sql
  ARCHIVE_OUTPUT_DIRECTORY whole LINKER_LANGUAGE CXX)
target_link_libraries(ibeet_sql_whole PUBLIC ibeet_plan_whole PRIVATE PkgConfig::IBEET_GMP pg_query)
install(TARGETS ibeet_sql_whole EXPORT ibeetPlanTargets ARCHIVE COMPONENT dev)
install(DIRECTORY include/ TYPE INCLUDE COMPONENT dev)
