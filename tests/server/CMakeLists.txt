if(NOT TARGET lyapd)
  return()
endif()

# Built from the few sources that it tests, so that a ThreadSanitizer build is quick.
set(src ${PROJECT_SOURCE_DIR}/server/src)
find_package(Threads REQUIRED)
add_executable(server_scheduler_tests scheduler_test.cpp thread_pool_test.cpp
  ${src}/scheduler/scheduler.cpp ${src}/support/thread.cpp ${src}/support/thread_pool.cpp)
target_include_directories(server_scheduler_tests PRIVATE ${src})
target_link_libraries(server_scheduler_tests PRIVATE GTest::gtest_main Threads::Threads)
gtest_discover_tests(server_scheduler_tests DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 120 LABELS scheduler)

add_executable(server_tests parts_test.cpp)
target_link_libraries(server_tests PRIVATE lyap_server GTest::gtest_main)
gtest_discover_tests(server_tests DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 120 LABELS server)

lyap_add_python_tests(900)
