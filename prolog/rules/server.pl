/** <module> The one door from Python: a request comes in as text, and a reply goes out as JSON text. */

:- module(loosely_server, [serve/2]).
:- set_module(base(system)).   % the module `user` is the host program's

%!  serve(+Request:string, -Reply:string) is det.
%   Request reads as Graph:Goal, and Goal is called with one more argument. Reply is ["ok", That],
%   ["refused", Fault] or ["error", CharacterCodes].
serve(Request, Reply) :-
    term_string(Graph:Goal, Request, [module(loosely_server)]),
    (   catch(( call(Graph:Goal, Result), Answer = ["ok", Result] ), Ball, caught(Ball, Graph, Answer))
    ->  true
    ;   Answer = ["error", `the request failed`]
    ),
    format(string(Reply), "~q", [Answer]).

caught(refused(Component, Rule, Ancestor, Reason), Graph, ["refused", Row]) :- !,
    Graph:fault_row(Component, Rule, Ancestor, Reason, Row).
caught(Ball, _, ["error", Codes]) :-
    (   Ball = error(_, _), catch(error_text(Ball, Codes), _, fail)
    ->  true
    ;   format(codes(Codes), "~p", [Ball])
    ).

error_text(Error, Codes) :-
    phrase(prolog:translate_message(Error), Lines),
    with_output_to(codes(Codes), print_message_lines(current_output, '', Lines)).

%!  compile_rules(+Graph:atom, +File:atom, -Reply) is det.
%   The module Graph has its own copy of the rules in File. Consulting would allow only one module to have them.
compile_rules(Graph, File, null) :-
    format(string(Text), ":- include(~q).", [File]),
    set_module(Graph:base(system)),
    setup_call_cleanup(open_string(Text, In), load_files(Graph:Graph, [stream(In), silent(true)]), close(In)).

%!  release(+Graph:atom, -Reply) is det.
%   The memory of Graph's facts is free, and the module can hold another graph.
release(Graph, null) :-
    Graph:clear,
    loosely_user:forget_validators(Graph),
    garbage_collect_clauses.

%!  collect_garbage_in_line(-Reply) is det.
%   Prolog has no thread for garbage collection, which would not survive a fork, and would race with Python's exit.
collect_garbage_in_line(null) :- set_prolog_gc_thread(false).

%!  give_back_signal(-Reply) is det.
%   SIGUSR2, which Prolog takes even when it is told to leave signals alone, has its earlier handler.
give_back_signal(null) :- prolog_alert_signal(_, 0).

%!  wind_up(-Reply) is det.
%   What the host program left for Prolog's exit is done: its at_halt/1 goals have run, and its output is written.
wind_up(null) :-
    ignore(catch('$run_at_halt', _, true)),
    forall(stream_property(Stream, output), catch(flush_output(Stream), _, true)).

:- use_module(user_validators, []).
