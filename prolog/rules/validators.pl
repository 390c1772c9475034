/* The validators, and the rule of TYPED_GRAPH that every component satisfies the constraints of all that it isa.

Each validator is written as the ways in which it FAILs, so that it can say why. A reason is a list of text, numbers,
name(Component) and names(Components, Separator).
*/

%!  fault(+Component, -Rule, -Ancestor, -Reason) is nondet.
%   Component breaks Rule, in conflict with Ancestor. For a user's validator, Rule is user(Call), still to be run.
fault(Component, Rule, Ancestor, Reason) :-
    component(Component, Level, Role), !,
    parents(Component, Parents),
    (   malformed(Component, Level, Role, Rule, Reason), Ancestor = null
    ;   bound_by(Component, Parents, Constraints),
        member(Owner-Validator, Constraints),
        fails(Validator, Component, Role, Parents, Owner, Ancestor, Reason),
        ( Validator = user(_) -> Rule = Validator ; functor(Validator, Rule, _) )
    ;   member(Ancestor, Parents), link_fails(Level, Ancestor, Reason), Rule = 'Upward'
    ).

%!  malformed(+Component, +Level, +Role, -Rule, -Reason) is nondet.
%   What ARC0 and GRAPH0 demand of any one component, other than a built-in or a link.
malformed(Component, Level, Role, 'Level1Objects', ["its level is ", Level, ", but only built-ins are above level 2"]) :-
    Level < 2, Role \= isa_arc(_), \+ builtin(_, Component).
malformed(Component, _, arc([]), 'HasTerminals', ["an arc needs at least one terminal"]) :-
    \+ builtin(_, Component).

%!  link_fails(+ChildLevel, +Parent, -Reason) is semidet.
%   Upward, for a bare link. Any other built-in validator that IsA passes, every link passes too.
link_fails(Level, Parent, ["its level is ", Level, ", above its parent ", name(Parent), " at level ", Above]) :-
    level(Parent, Above), Level < Above.

%!  bound_by(+Component, +Parents:list, -Constraints:list) is det.
%   Owner-Validator for each constraint of Component or an ancestor, inherited ones first.
bound_by(Component, Parents, Constraints) :-
    (   implied(Component, _, _)
    ->  findall(Owner-Validator, ( ancestorof(Owner, Component), constraint(Owner, Validator) ), Inherited)
    ;   offered(imposes, Parents, Inherited)
    ),
    (   constraint(Component, _)
    ->  findall(Component-Validator, constraint(Component, Validator), Own), append(Inherited, Own, Constraints)
    ;   Constraints = Inherited
    ).

imposes(Type, Constraints) :- remembered(Type, constraints, find_constraints(Type), Constraints).

find_constraints(Type, Constraints) :- parents(Type, Parents), bound_by(Type, Parents, Constraints).

%!  fails(+Validator, +Apply, +Role, +Parents, +Owner, -Ancestor, -Reason) is nondet.
%   Validator(Apply, Owner, graph) = FAIL, once for each reason. An arc validator passes what is not an arc.
fails('NoConstAttrOverrides', Apply, _, _, _, Ancestor,
      ["its attribute ", name(Name), " overrides a CONSTANT of ", name(Ancestor)]) :-
    attribute(Apply, Name, _, _, _),
    through_parents(constants, Apply, Constants),
    member(Name-Ancestor, Constants).

fails('NoSelfReference', Apply, Role, _, Owner, Owner, ["it is anchored on itself"]) :-
    terminals(Role, Terminals),
    memberchk(Apply-_, Terminals).

fails('ConfinedToGraph', _, Role, _, Owner, Owner, ["its anchor ", name(Anchor), " is not in the graph"]) :-
    terminals(Role, Terminals),
    member(Anchor-_, Terminals),
    Anchor \== null,
    \+ parent(Anchor, _),   % the quicker test, since ArcConformance reads the same fact
    \+ exists(Anchor).

fails('ArcConformance', _, Role, Parents, _, Ancestor, Reason) :-
    terminals(Role, Terminals),
    offered(signatures, Parents, Signatures),
    member(Ancestor-Wanted, Signatures),
    nonconforming(Wanted, Terminals, 1, Ancestor, Reason).

fails('ArityEquals'(N), _, Role, _, Owner, Owner, Reason) :-
    arity(Role, Arity), Arity =\= N,
    arity_reason(Arity, Owner, "exactly ", N, Reason).

fails('ArityGreaterThan'(N), _, Role, _, Owner, Owner, Reason) :-
    arity(Role, Arity), Arity =< N,
    arity_reason(Arity, Owner, "more than ", N, Reason).

fails('ArityLessThan'(N), _, Role, _, Owner, Owner, Reason) :-
    arity(Role, Arity), Arity >= N,
    arity_reason(Arity, Owner, "fewer than ", N, Reason).

fails('Directed', _, Role, _, Owner, Owner, [name(Owner), " needs exactly two terminals, FROM then TO"]) :-
    terminals(Role, Terminals),
    Terminals \= [_-from, _-to].

fails('Upward', Apply, arc(Terminals), _, Owner, Owner, [name(Owner), " needs "|Need]) :-   % links: see link_fails/3
    (   Terminals = [From-from, To-to], level(From, FromLevel), level(To, ToLevel)
    ->  (   FromLevel < ToLevel
        ->  Need = ["it to point upward, but it goes from level ", FromLevel, " to level ", ToLevel]
        ;   level(Apply, Level), Level > FromLevel,
            Need = ["its level, ", Level, ", to be at most that of ", name(From), ", ", FromLevel]
        )
    ;   Need = ["exactly two anchored terminals, FROM then TO"]
    ).

fails('NoArcBtwnArcs', _, arc(Terminals), _, Owner, Owner,
      ["terminal ", N, " is on ", name(Anchor), ", but ", name(Owner), " allows only nodes"]) :-
    nth1(N, Terminals, Anchor-_),
    role(Anchor, Role),
    Role \== node.

fails('NoDanglingTerminals', _, Role, _, Owner, Owner, ["terminal ", N, " dangles, which ", name(Owner), " forbids"]) :-
    terminals(Role, Terminals),
    nth1(N, Terminals, null-_).

fails('AnyOf'(N, Types), Apply, Role, _, Owner, Owner, Reason) :-
    terminals(Role, Terminals),
    (   nth1(N, Terminals, Anchor-_)
    ->  exists(Anchor),
        verdict(Anchor, demand(Owner, N, Types), no),
        \+ ancestorof(Apply, Owner),   % an equivalent arc type is no parent
        Reason = ["terminal ", N, " is on ", name(Anchor), ", but ", name(Owner), " needs ", names(Types, " or ")]
    ;   Reason = ["it has no terminal ", N, ", which ", name(Owner), " constrains"]
    ).

fails(user(_), _, _, _, Owner, Owner, []).

arity(Role, Arity) :- terminals(Role, Terminals), length(Terminals, Arity).

arity_reason(Arity, Owner, Bound, N, ["its arity is ", Arity, ", but ", name(Owner), " needs ", Bound, N]).

%!  nonconforming(+Wanted, +Terminals, +Position, +Ancestor, -Reason) is nondet.
%   A terminal is missing, or its anchor is not of the type that Ancestor has there. Dangling ends are skipped.
nonconforming([Type-_|Wanted], Terminals, N, Ancestor, Reason) :-
    (   Terminals = [Anchor-_|Rest]
    ->  (   Type \== null, Anchor \== null, Anchor \== Type, \+ is_under(Anchor, Type), exists(Anchor), exists(Type),
            verdict(Anchor, demand(Ancestor, N, [Type]), no),
            Reason = ["terminal ", N, " is on ", name(Anchor), ", but ", name(Ancestor), " needs ", name(Type)]
        ;   Next is N + 1,
            nonconforming(Wanted, Rest, Next, Ancestor, Reason)
        )
    ;   Reason = ["it has no terminal ", N, ", which ", name(Ancestor), " has"]
    ).

%!  signatures(+Type, -Signatures:list) is det.
%   Arc-Terminals for Type and each of its ancestors that has terminals.
signatures(Type, Signatures) :- remembered(Type, signatures, find_signatures(Type), Signatures).

find_signatures(Type, Signatures) :-
    findall(Arc-[First|Rest], ( isa(Type, Arc), role(Arc, Role), terminals(Role, [First|Rest]) ), Signatures).

%!  constants(+Type, -Constants:list) is det.
%   Name-Owner for each attribute that Type or an ancestor locks.
constants(Type, Constants) :- remembered(Type, constants, find_constants(Type), Constants).

find_constants(Type, Constants) :-
    findall(Name-Type, ( attribute(Type, Name, _, _, Flags), locks(Flags) ), Own),
    through_parents(constants, Type, Inherited),
    append(Own, Inherited, Constants).
